apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [coordinator.yaml, workers.yaml]
images:
  # Give the name under which your cluster can pull the image.
  - {name: pleach, newName: pleach, newTag: latest}
