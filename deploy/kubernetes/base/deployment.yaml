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
      # During a rollout, a page from a new pod may ask an old pod for its scripts. So a release goes
      # out in two steps: first as `next`, which only adds its files to every pod, and then as `app`.
      initContainers:
        - name: next
          image: next
          args: [apply, /site, --out, /srv/next]
          envFrom:
            - configMapRef:
                name: web-values
          volumeMounts:
            - name: next
              mountPath: /srv/next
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
      volumes:
        - name: next
          emptyDir: {}
      containers:
        - name: web
          # From `unbake image --previous`, so that it has the files of open tabs. Each overlay names it.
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
            - name: UNBAKE_PREVIOUS
              value: /srv/next
          volumeMounts:
            - name: next
              mountPath: /srv/next
              readOnly: true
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
