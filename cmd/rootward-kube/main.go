// Command rootward-kube is rootward with a Kubernetes cluster's names.
package main

import (
	"os"

	"github.com/rootward/rootward/cmd/rootward-kube/internal/kube"
	"github.com/rootward/rootward/internal/cli"
	"github.com/rootward/rootward/internal/daemon"
)

func main() { os.Exit(cli.Main(daemon.Options{Cluster: kube.Open})) }
