<!-- Settings: the NIO connector with its default 200 threads and unlimited keep-alive, no automatic deployment,
     a buffered access log in the combined format, the rewrite valve, and the JVM's default heap and collector. -->
<Server port="-1">
  <Service name="Catalina">
    <Connector address="127.0.0.1" port="@port@" maxKeepAliveRequests="-1" />
    <Engine name="Catalina" defaultHost="localhost">
      <Host name="localhost" appBase="webapps" autoDeploy="false" deployOnStartup="false">
        <Valve className="org.apache.catalina.valves.AccessLogValve" directory="logs" pattern="combined" />
        <Context path="" docBase="ROOT">
          <JarScanner scanClassPath="false" />
          <Valve className="org.apache.catalina.valves.rewrite.RewriteValve" />
        </Context>
      </Host>
    </Engine>
  </Service>
</Server>
