# A StatefulSet needs a headless Service. Workers themselves never talk to each other.
apiVersion: v1
kind: Service
metadata:
  name: tutti-worker
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: tutti
    app.kubernetes.io/component: worker
  ports:
    - { name: http, port: 3001, targetPort: http }
