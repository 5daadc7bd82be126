<?xml version="1.0" encoding="UTF-8"?>
<infinispan xmlns="urn:infinispan:config:16.0">
  <cache-container name="shop" statistics="true">
    <transport cluster="${cluster:shop}" lock-timeout="60000"/>
    <local-cache-configuration name="lookup">
      <encoding media-type="application/x-java-object"/>
      <memory max-count="10000"/>
    </local-cache-configuration>
    <distributed-cache-configuration name="session" owners="2">
      <encoding media-type="application/x-protostream"/>
      <expiration lifespan="10h" max-idle="30m"/>
    </distributed-cache-configuration>

    <local-cache name="users" configuration="lookup"/>
    <local-cache name="roles" configuration="lookup"/>
    <local-cache name="keys" configuration="lookup">
      <expiration max-idle="1h"/>
      <memory max-count="1000"/>
    </local-cache>
    <distributed-cache name="sessions" configuration="session"/>
    <distributed-cache name="logins" configuration="session">
      <expiration lifespan="5m" max-idle="-1"/>
    </distributed-cache>
    <distributed-cache name="carts" configuration="session">
      <memory max-size="200MB"/>
      <persistence passivation="true">
        <file-store>
          <data path="carts/data"/>
          <index path="carts/index"/>
        </file-store>
      </persistence>
    </distributed-cache>
    <distributed-cache name="orders" owners="3">
      <transaction mode="NON_XA" locking="PESSIMISTIC"/>
      <partition-handling when-split="DENY_READ_WRITES"/>
    </distributed-cache>
    <replicated-cache name="work"/>
  </cache-container>
</infinispan>
