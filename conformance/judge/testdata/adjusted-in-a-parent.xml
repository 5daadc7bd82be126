<infinispan>
  <cache-container>
    <local-cache-configuration name="stored">
      <expiration interval="-1"/>
      <persistence><file-store/></persistence>
    </local-cache-configuration>
    <local-cache name="plain" configuration="stored"><persistence/></local-cache>
  </cache-container>
</infinispan>
