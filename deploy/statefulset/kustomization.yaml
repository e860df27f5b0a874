# Workers with names that last: tutti-worker-0, tutti-worker-1, and so on.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
  - service.yaml
patches:
  - target: { kind: Deployment, name: tutti-worker }
    options: { allowKindChange: true }
    patch: |
      - { op: replace, path: /kind, value: StatefulSet }
      - { op: remove, path: /spec/strategy }
      - { op: add, path: /spec/serviceName, value: tutti-worker }
      - { op: add, path: /spec/podManagementPolicy, value: Parallel }
  - target: { kind: HorizontalPodAutoscaler, name: tutti-worker }
    patch: |
      - { op: replace, path: /spec/scaleTargetRef/kind, value: StatefulSet }
