<infinispan>
  <cache-container statistics="true">
    <security><authorization/></security>
    <distributed-cache-configuration name="base" statistics="true">
      <encoding media-type="text/plain"/>
    </distributed-cache-configuration>
    <distributed-cache-configuration name="short-lived" configuration="base">
      <expiration lifespan="10m"/>
    </distributed-cache-configuration>
    <distributed-cache name="sessions" configuration="short-lived">
      <memory max-count="100000"/>
    </distributed-cache>
    <distributed-cache name="carts" configuration="short-lived" segments="64"/>
    <distributed-cache name="stock" configuration="base" owners="2" segments="32">
      <partition-handling when-split="DENY_READ_WRITES"/>
    </distributed-cache>
    <replicated-cache name="products" statistics="true" segments="16">
      <encoding media-type="application/x-protostream"/>
    </replicated-cache>
    <local-cache name="scratch"/>
    <counters>
      <strong-counter name="order-ids" initial-value="9007199254740993"/>
      <weak-counter name="page-views"/>
    </counters>
  </cache-container>
  <server>
    <security>
      <security-realms><security-realm name="default"><properties-realm/></security-realm></security-realms>
    </security>
    <endpoints socket-binding="default" security-realm="default"/>
  </server>
</infinispan>
