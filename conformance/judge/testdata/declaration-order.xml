<infinispan>
  <cache-container>
    <local-cache-configuration name="first"><persistence><file-store path="a"/></persistence></local-cache-configuration>
    <local-cache-configuration name="second" configuration="first"/>
    <local-cache name="third" configuration="second"/>
  </cache-container>
</infinispan>
