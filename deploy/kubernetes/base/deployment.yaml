apiVersion: apps/v1
kind: Deployment
metadata:
  name: web
spec:
  # No `replicas`: the autoscaler owns that number.
  strategy:
    # A pod with invalid values never becomes ready, and the old ones keep serving.
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  template:
    spec:
      automountServiceAccountToken: false
      # Otherwise a Service named `public` or `unbake` would set variables that unbake reads.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: web
      containers:
        - name: web
          # The image from the Dockerfile that `unbake init` writes. Each overlay names it.
          image: app
          ports:
            - name: http
              containerPort: 8080
          envFrom:
            - configMapRef:
                name: web-values
          env:
            # Requests still arrive after SIGTERM, until every load balancer has dropped the pod.
            - name: UNBAKE_DRAIN_DELAY
              value: 5s
            - name: UNBAKE_DRAIN_TIMEOUT
              value: 20s
          readinessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            timeoutSeconds: 5
          resources:
            requests:
              cpu: 100m
              memory: 32Mi
            limits:
              memory: 256Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
