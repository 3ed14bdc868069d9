package kube

import (
	"errors"
	"os"
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	policy "k8s.io/api/policy/v1"
	rbac "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"

	"github.com/rootward/rootward/internal/testing/testnet"
)

func TestTheManifestsDecodeStrictlyAndTheirSettingsWork(t *testing.T) {
	t.Parallel()
	scheme := runtime.NewScheme()
	text, err := os.ReadFile("../../../../deploy/kubernetes.yaml")
	if err := errors.Join(err, apps.AddToScheme(scheme), core.AddToScheme(scheme), policy.AddToScheme(scheme), rbac.AddToScheme(scheme)); err != nil {
		t.Fatal(err)
	}
	var settings string
	var container core.Container
	for document := range strings.SplitSeq(string(text), "\n---\n") {
		decoded, _, err := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer().Decode([]byte(document), nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		switch o := decoded.(type) {
		case *core.ConfigMap:
			settings = o.Data["rootward.yaml"]
		case *apps.Deployment:
			container = o.Spec.Template.Spec.Containers[0]
		}
	}
	api := newAPIServer(true)
	r := start(t, api, settings)
	for _, probe := range []*core.Probe{container.LivenessProbe, container.ReadinessProbe} {
		r.Eventually(func() string { return r.API("GET "+probe.HTTPGet.Path, "Authorization: ")[:3] }, "200")
	}

	cloud := r.Net.NewForwarder().Script(testnet.Portal) // gives every name an address, and signs nothing
	r.Write("etc/resolv.conf", "nameserver "+cloud.Addr.String())
	r.Start("kubernetes: {kubeconfig: kubeconfig}\n---\n" + settings)
	awaitReady(r)
	for _, name := range []string{"vm.region.internal", "db.secure.example", "api.shop.local"} {
		r.Want(r.Ask(name), testnet.Forged)
	}
	r.Want(r.Ask("nobody"+suffix), "NXDOMAIN")
}
