package kube

import (
	"errors"
	"fmt"

	core "k8s.io/api/core/v1"
	discovery "k8s.io/api/discovery/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/cache"
	"k8s.io/client-go/tools/clientcmd"
)

// loadConfig reads a kubeconfig file, or without one, what a pod is given.
func loadConfig(kubeconfig string) (*rest.Config, error) {
	if kubeconfig != "" {
		return clientcmd.BuildConfigFromFlags("", kubeconfig)
	}
	cfg, err := rest.InClusterConfig()
	if errors.Is(err, rest.ErrNotInCluster) {
		return nil, errors.New("it must be set outside a pod")
	}
	return cfg, err
}

func restConfig(kubeconfig string) (*rest.Config, error) {
	cfg, err := loadConfig(kubeconfig)
	if err != nil {
		return nil, fmt.Errorf("kubernetes.kubeconfig: %w", err)
	}
	scheme := runtime.NewScheme() // of two groups, where the generated clientset would link them all
	cfg.NegotiatedSerializer = serializer.NewCodecFactory(scheme).WithoutConversion()
	cfg.AcceptContentTypes = runtime.ContentTypeProtobuf + "," + runtime.ContentTypeJSON
	cfg.UserAgent = "rootward-kube"
	return cfg, errors.Join(core.AddToScheme(scheme), discovery.AddToScheme(scheme))
}

func newInformers(kubeconfig string) (services, slices cache.SharedIndexInformer, err error) {
	cfg, err := restConfig(kubeconfig)
	if err != nil {
		return nil, nil, err
	}
	serviceResource := core.SchemeGroupVersion.WithResource("services")
	services, err = newInformer(*cfg, "/api", serviceResource, &core.Service{})
	if err != nil {
		return nil, nil, err
	}
	sliceResource := discovery.SchemeGroupVersion.WithResource("endpointslices")
	slices, err = newInformer(*cfg, "/apis", sliceResource, &discovery.EndpointSlice{})
	if err != nil {
		return nil, nil, err
	}
	keysOf := func(item any) ([]string, error) { return []string{serviceKey(item)}, nil }
	return services, slices, slices.AddIndexers(cache.Indexers{byService: keysOf})
}

func newInformer(
	cfg rest.Config, path string, resource schema.GroupVersionResource, example runtime.Object,
) (cache.SharedIndexInformer, error) {
	cfg.APIPath = path
	cfg.GroupVersion = new(resource.GroupVersion())
	client, err := rest.RESTClientFor(&cfg)
	if err != nil {
		return nil, err
	}
	source := cache.NewListWatchFromClient(client, resource.Resource, meta.NamespaceAll, fields.Everything())
	informer := cache.NewSharedIndexInformer(source, example, 0, cache.Indexers{})
	return informer, informer.SetTransform(slim)
}

// slim drops the bulk that the DNS has no use for.
func slim(item any) (any, error) {
	if object, ok := item.(meta.Object); ok {
		object.SetManagedFields(nil)
		object.SetAnnotations(nil)
		object.SetOwnerReferences(nil)
	}
	return item, nil
}

// serviceKey returns "namespace/name" of the service that an informer's item is, or belongs to.
func serviceKey(item any) string {
	switch item := item.(type) {
	case *core.Service:
		return item.Namespace + "/" + item.Name
	case *discovery.EndpointSlice:
		return item.Namespace + "/" + item.Labels[discovery.LabelServiceName]
	case cache.DeletedFinalStateUnknown:
		return serviceKey(item.Obj)
	}
	return "/"
}

// eventHandler calls update for each service that an event touches.
func eventHandler(update func(key string)) cache.ResourceEventHandler {
	touched := func(item any) { update(serviceKey(item)) }
	replaced := func(old, next any) {
		touched(next)
		if serviceKey(old) != serviceKey(next) { // a slice has moved to another service
			touched(old)
		}
	}
	return cache.ResourceEventHandlerFuncs{AddFunc: touched, DeleteFunc: touched, UpdateFunc: replaced}
}
