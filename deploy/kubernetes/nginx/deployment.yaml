apiVersion: apps/v1
kind: Deployment
metadata:
  name: web
spec:
  template:
    spec:
      initContainers:
        - name: apply
          image: app
          args: [apply, /site, --out, /srv/site]
          envFrom:
            - configMapRef:
                name: web-values
          volumeMounts:
            - name: site
              mountPath: /srv/site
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
      containers:
        - name: web
          image: docker.io/library/nginx:1.28-alpine
          command: [nginx, -e, stderr, -c, /etc/web/nginx.conf]
          env: null
          envFrom: null
          lifecycle:
            # Requests still arrive until every load balancer has dropped the pod.
            preStop:
              exec:
                command: [sleep, "5"]
          volumeMounts:
            - name: site
              mountPath: /srv/site
              readOnly: true
            - name: config
              mountPath: /etc/web
              readOnly: true
            - name: scratch
              mountPath: /var/cache/nginx
      volumes:
        - name: site
          emptyDir: {}
        - name: scratch
          emptyDir: {}
        - name: config
          configMap:
            name: web-nginx
