# Staging, with `unbake apply` as an init container and stock nginx as the server.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: staging
resources:
  - ../overlays/staging
patches:
  - path: deployment.yaml
configMapGenerator:
  - name: web-nginx
    files: [nginx.conf]
images:
  - name: app
    newName: registry.example/shop
    newTag: 1.0.0
