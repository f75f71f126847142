# The pods wait until the secret `pleach-access` is made from the coordinator's worker.toml. See docs/deploy.md.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pleach-worker
  labels: {app.kubernetes.io/name: pleach, app.kubernetes.io/component: worker}
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: pleach, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: pleach, app.kubernetes.io/component: worker}
    spec:
      # A worker hands back its nodes on SIGTERM, within 2 s.
      terminationGracePeriodSeconds: 10
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: pleach
          imagePullPolicy: IfNotPresent
          args:
            - worker
            - --access=/access/worker.toml
            - --log-format=json
          resources:
            requests: {cpu: "2", memory: 2Gi}
            # A worker starts one thread for each CPU of the limit.
            limits: {cpu: "2"}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            # With no subPath, so that a rotated token reaches running pods.
            - {name: access, mountPath: /access, readOnly: true}
      volumes:
        - name: access
          secret: {secretName: pleach-access, defaultMode: 0440}
