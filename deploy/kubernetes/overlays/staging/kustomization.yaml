apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: staging
resources:
  - namespace.yaml
  - ../../base
# Put your own image here. Every environment runs the same one.
images:
  # For a release, change this tag and apply. When the pods have rolled, do the same for `app`.
  - name: next
    newName: registry.example/shop
    newTag: 1.0.0
  - name: app
    newName: registry.example/shop
    newTag: 1.0.0
configMapGenerator:
  - name: web-values
    behavior: merge
    envs: [values.env]
