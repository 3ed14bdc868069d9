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

func restConfig(kubeconfig string) (cfg *rest.Config, err error) {
	if kubeconfig != "" {
		cfg, err = clientcmd.BuildConfigFromFlags("", kubeconfig)
	} else if cfg, err = rest.InClusterConfig(); errors.Is(err, rest.ErrNotInCluster) {
		err = errors.New("it must be set outside a pod")
	}
	if err != nil {
		return nil, fmt.Errorf("kubernetes.kubeconfig: %w", err)
	}
	scheme := runtime.NewScheme() // of two groups, where the generated clientset would link them all
	cfg.NegotiatedSerializer = serializer.NewCodecFactory(scheme).WithoutConversion()
	cfg.AcceptContentTypes, cfg.UserAgent = runtime.ContentTypeProtobuf+","+runtime.ContentTypeJSON, "rootward-kube"
	return cfg, errors.Join(core.AddToScheme(scheme), discovery.AddToScheme(scheme))
}

func newInformers(kubeconfig string) (services, slices cache.SharedIndexInformer, err error) {
	cfg, err := restConfig(kubeconfig)
	if err == nil {
		services, err = newInformer(*cfg, "/api", core.SchemeGroupVersion.WithResource("services"), &core.Service{})
	}
	if err == nil {
		slices, err = newInformer(*cfg, "/apis", discovery.SchemeGroupVersion.WithResource("endpointslices"), &discovery.EndpointSlice{})
	}
	if err == nil {
		err = slices.AddIndexers(cache.Indexers{byService: func(item any) ([]string, error) { return []string{serviceKey(item)}, nil }})
	}
	return services, slices, err
}

func newInformer(cfg rest.Config, path string, resource schema.GroupVersionResource, example runtime.Object) (cache.SharedIndexInformer, error) {
	cfg.APIPath, cfg.GroupVersion = path, new(resource.GroupVersion())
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

func eventHandler(update func(key string)) cache.ResourceEventHandler {
	one := func(item any) { update(serviceKey(item)) }
	return cache.ResourceEventHandlerFuncs{AddFunc: one, DeleteFunc: one, UpdateFunc: func(old, next any) {
		if one(next); serviceKey(old) != serviceKey(next) {
			one(old)
		}
	}}
}
