apiVersion: apps/v1
kind: Deployment
metadata:
  name: tutti-api
spec:
  replicas: 2
  strategy:
    rollingUpdate:
      maxSurge: 25%
      maxUnavailable: 0
  selector:
    matchLabels:
      app.kubernetes.io/name: tutti
      app.kubernetes.io/component: api
  template:
    metadata:
      labels:
        app.kubernetes.io/name: tutti
        app.kubernetes.io/component: api
    spec:
      # The 5 s before the stop, 25 s of TUTTI_GRACE_MS, and 5 s to exit.
      terminationGracePeriodSeconds: 35
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: tutti
              app.kubernetes.io/component: api
      containers:
        - name: api
          image: example.com/tutti
          args: [api]
          env:
            - name: REDIS_URL
              valueFrom:
                secretKeyRef: { name: tutti, key: redis-url }
            - name: TUTTI_TOKEN
              valueFrom:
                secretKeyRef: { name: tutti, key: token }
          ports:
            - name: http
              containerPort: 3000
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 1
            failureThreshold: 120
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            # Requests go on arriving until every proxy has heard that the pod is leaving.
            preStop:
              exec:
                command: [sleep, "5"]
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: tmp
          emptyDir: {}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tutti-api
spec:
  maxUnavailable: 1
  # While Redis is away no pod is ready, and that must not hold up the machines' maintenance.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: tutti
      app.kubernetes.io/component: api
---
apiVersion: v1
kind: Service
metadata:
  name: tutti-api
spec:
  selector:
    app.kubernetes.io/name: tutti
    app.kubernetes.io/component: api
  ports:
    - { name: http, port: 80, targetPort: http }
