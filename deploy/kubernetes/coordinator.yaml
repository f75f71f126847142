apiVersion: v1
kind: Service
metadata:
  name: pleach
  labels: {app.kubernetes.io/name: pleach, app.kubernetes.io/component: coordinator}
spec:
  selector: {app.kubernetes.io/name: pleach, app.kubernetes.io/component: coordinator}
  ports:
    - {name: tls-grpc, port: 7711, targetPort: grpc}
    - {name: http, port: 7712, targetPort: http}
---
# A StatefulSet stops the old pod before it starts the new, and only one process can have the store open.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: pleach-coordinator
  labels: {app.kubernetes.io/name: pleach, app.kubernetes.io/component: coordinator}
spec:
  serviceName: pleach
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: pleach, app.kubernetes.io/component: coordinator}
  template:
    metadata:
      labels: {app.kubernetes.io/name: pleach, app.kubernetes.io/component: coordinator}
    spec:
      # It saves the trees on SIGTERM.
      terminationGracePeriodSeconds: 60
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        # Otherwise each start would open the token files to the group.
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: coordinator
          image: pleach
          imagePullPolicy: IfNotPresent
          args:
            - coordinator
            - --dir=/state
            - --listen=0.0.0.0:7711
            - --advertise=pleach
            - --http=0.0.0.0:7712
            - --log-format=json
          ports:
            - {name: grpc, containerPort: 7711}
            - {name: http, containerPort: 7712}
          # The probes use HTTP, since the gRPC port speaks only TLS. A large store takes a while to open.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 300
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: "1", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /state}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
