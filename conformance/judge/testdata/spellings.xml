<infinispan xmlns="urn:infinispan:config:16.0">
  <cacheContainer default_cache="c">
    <serialization context-initializers="example.A example.B"><allow-list regex="a\.b"/></serialization>
    <metrics namesAsTags="false"/>
    <jmx><property name="camelCase">1</property><property name="snake_case">2</property></jmx>
    <caches>
      <distributed-cache name="c">
        <expiration maxIdle="5s"/>
        <groups enabled="true" grouper="example.C example.D"><grouper class="example.E"/></groups>
        <indexing indexed-entities="a.A a.B"/>
        <transaction transaction-manager-lookup="example.Lookup"/>
        <persistence>
          <file-store path="a"><properties query='a "b" \d'/></file-store>
          <store class="example.Store" fetch-state="true"/>
          <file-store path="b"/>
        </persistence>
      </distributed-cache>
    </caches>
  </cacheContainer>
</infinispan>
