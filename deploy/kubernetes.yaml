# Rootward as a cluster's DNS. See docs/fleet.md; set the image first.
apiVersion: v1
kind: ServiceAccount
metadata: {name: rootward, namespace: kube-system}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {name: rootward}
rules:
  - {apiGroups: [""], resources: [services], verbs: [list, watch]}
  - {apiGroups: [discovery.k8s.io], resources: [endpointslices], verbs: [list, watch]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {name: rootward}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: rootward}
subjects: [{kind: ServiceAccount, name: rootward, namespace: kube-system}]
---
apiVersion: v1
kind: ConfigMap
metadata: {name: rootward, namespace: kube-system}
data:
  rootward.yaml: |
    kubernetes: {zone: cluster.local}
    # The node's resolver knows the cloud's private names, which no DNSSEC signature covers.
    forwards:
      - {zone: ., servers: [system], insecure: true}
      - {zone: local, servers: [system], insecure: true}  # or Rootward would deny these names itself
    allow: [any]  # pods' addresses need not be private, and the Service is not exposed
    limits: {client_rate: 0}  # one address may be a whole node's cache
    network: {portal: "off"}
    admin: {recent_queries: false}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: rootward, namespace: kube-system}
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: rootward}
  template:
    metadata:
      labels: {app.kubernetes.io/name: rootward}
    spec:
      serviceAccountName: rootward
      priorityClassName: system-cluster-critical
      dnsPolicy: Default  # the node's resolvers, not ourselves
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: rootward}
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: rootward
          image: rootward-kube:local
          args: [serve, --config, /etc/rootward/rootward.yaml]
          ports:
            - {name: dns, containerPort: 5300, protocol: UDP}
            - {name: dns-tcp, containerPort: 5300, protocol: TCP}
            - {name: admin, containerPort: 8053, protocol: TCP}
          livenessProbe:
            httpGet: {path: /health, port: admin}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: "/health?ready", port: admin}
            periodSeconds: 2
          lifecycle:
            preStop:
              sleep: {seconds: 5}  # until the Service has stopped sending to this pod
          resources:
            requests: {cpu: 100m, memory: 160Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/rootward, readOnly: true}
            - {name: state, mountPath: /var/lib/rootward}
      volumes:
        - {name: config, configMap: {name: rootward}}
        - {name: state, emptyDir: {}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: rootward, namespace: kube-system}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: rootward}
---
apiVersion: v1
kind: Service
metadata: {name: rootward, namespace: kube-system}
spec:
  selector: {app.kubernetes.io/name: rootward}
  ports:
    - {name: dns, port: 53, targetPort: dns, protocol: UDP}
    - {name: dns-tcp, port: 53, targetPort: dns-tcp, protocol: TCP}
