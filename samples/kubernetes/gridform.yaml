# Three nodes. This has not been run on a real cluster: a test starts the pods' command as three
# processes, with this ConfigMap, and calls the probes. docs/installing.md has the Secret that it needs.
apiVersion: v1
kind: ConfigMap
metadata:
  name: gridform
data:
  # An edit reaches the pods in about a minute, and applies with no restart.
  gridform.yaml: |
    infinispan:
      cacheContainer:
        statistics: true
        security:
          authorization: {}
        caches:
          sessions:
            distributedCache:
              owners: 2
              statistics: true
              encoding:
                mediaType: text/plain
              expiration:
                maxIdle: 30m
              memory:
                maxSize: 512MiB
      server:
        security:
          securityRealms:
            - name: default
              propertiesRealm:
                userProperties:
                  path: ${secrets}/users.properties
                groupProperties:
                  path: ${secrets}/groups.properties
        endpoints:
          socketBinding: default
          securityRealm: default
---
# This gives each pod its name, by which the others find it.
apiVersion: v1
kind: Service
metadata:
  name: gridform-nodes
spec:
  clusterIP: None
  # A node is not ready until it has found the others.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: gridform
  ports:
    - name: cluster
      port: 7800
      targetPort: cluster
---
# Clients connect to this, which has only the nodes that are ready.
apiVersion: v1
kind: Service
metadata:
  name: gridform
spec:
  selector:
    app.kubernetes.io/name: gridform
  ports:
    - name: clients
      port: 11222
      targetPort: clients
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: gridform
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: gridform
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: gridform
spec:
  serviceName: gridform-nodes
  replicas: 3
  # In order, the first pod would wait for the others, and they for it.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: gridform
  template:
    metadata:
      labels:
        app.kubernetes.io/name: gridform
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # A node hands its entries to the others before it exits.
      terminationGracePeriodSeconds: 90
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: gridform
      containers:
        - name: gridform
          # Build samples/Dockerfile, push it, and name it here.
          image: gridform
          args:
            - serve
            - --server-root=/var/lib/gridform
            - --server-config=/etc/gridform
            - --define=secrets=/run/secrets/gridform
            - --node-name=$(POD_NAME)
            - --bind-address=0.0.0.0
            - --cluster-address=$(POD_IP)
            - --cluster-key-file=/run/secrets/gridform/cluster.key
            # Naming the seeds makes a new cluster wait for most of them. Further replicas join through these.
            - --join=gridform-0.gridform-nodes,gridform-1.gridform-nodes,gridform-2.gridform-nodes
            - --handover-timeout=60s
            - --log-format=json
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            - name: POD_IP
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
          ports:
            - name: clients
              containerPort: 11222
            - name: cluster
              containerPort: 7800
          startupProbe:
            httpGet:
              path: /health/live
              port: clients
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet:
              path: /health/live
              port: clients
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet:
              path: /health/ready
              port: clients
            periodSeconds: 2
          # Near this limit a node refuses writes, and is not killed.
          resources:
            requests:
              cpu: 500m
              memory: 1Gi
            limits:
              memory: 1Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            # With a subPath, edits would not arrive.
            - name: config
              mountPath: /etc/gridform
              readOnly: true
            - name: secrets
              mountPath: /run/secrets/gridform
              readOnly: true
            - name: data
              mountPath: /var/lib/gridform
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: config
          configMap:
            name: gridform
        - name: secrets
          secret:
            secretName: gridform
            defaultMode: 0440
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 2Gi
