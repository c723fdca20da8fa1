<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE configuration>
<configuration>
  <property name="dir" value="${log.dir:-logs}"/>
  <property name="line" value="${LINE:-%d{HH:mm} café %msg}%n"/>
  <appender name="STDOUT" class="ch.qos.logback.core.ConsoleAppender">
    <filter class="ch.qos.logback.classic.filter.ThresholdFilter"><level>warn</level></filter>
    <encoder><Pattern>
      ${line}
    </Pattern></encoder>
  </appender>
  <appender name="app.file" class="ch.qos.logback.core.rolling.RollingFileAppender">
    <file>${dir}/app.log</file>
    <rollingPolicy class="ch.qos.logback.core.rolling.TimeBasedRollingPolicy">
      <fileNamePattern>${dir}/app-%d{yyyy-MM-dd}.%i.log.gz</fileNamePattern>
      <timeBasedFileNamingAndTriggeringPolicy class="ch.qos.logback.core.rolling.SizeAndTimeBasedFNATP">
        <maxFileSize>10MB</maxFileSize>
      </timeBasedFileNamingAndTriggeringPolicy>
      <maxHistory>30</maxHistory>
    </rollingPolicy>
    <layout class="ch.qos.logback.classic.PatternLayout"><pattern><![CDATA[<%level> %msg%n]]></pattern></layout>
  </appender>
  <appender name="ASYNC" class="ch.qos.logback.classic.AsyncAppender">
    <filter class="ch.qos.logback.classic.filter.LevelFilter"><level>DEBUG</level><onMatch>DENY</onMatch></filter>
    <appender-ref ref="app.file"/>
  </appender>
  <appender name="DB" class="ch.qos.logback.classic.db.DBAppender">
    <connectionSource class="ch.qos.logback.core.db.DriverManagerConnectionSource">
      <driverClass>org.postgresql.Driver</driverClass>
      <url>${DB_URL:-jdbc:postgresql://127.0.0.1:5432/logs?sslmode=require&amp;tcpKeepAlive=true}</url>
      <user>shop</user>
      <password>${DB_PASSWORD}</password>
    </connectionSource>
  </appender>
  <appender name="MAIL" class="ch.qos.logback.classic.net.SMTPAppender">
    <smtpHost>127.0.0.1</smtpHost>
    <to>a@example.com, b@example.com</to>
    <from>shop@example.com</from>
    <evaluator class="ch.qos.logback.classic.boolex.OnMarkerEvaluator"><marker>PAGE</marker></evaluator>
    <cyclicBufferTracker><bufferSize>5</bufferSize></cyclicBufferTracker>
  </appender>
  <appender name="SYSLOG" class="ch.qos.logback.classic.net.SyslogAppender">
    <syslogHost>127.0.0.1</syslogHost>
    <facility>LOCAL0</facility>
  </appender>
  <logger name="shop.audit" level="ALL" additivity="false"><appender-ref ref="DB"/></logger>
  <root level="${LEVEL:-info}">
    <appender-ref ref="STDOUT"/>
    <appender-ref ref="ASYNC"/>
    <springProfile name="!dev"><appender-ref ref="MAIL"/></springProfile>
    <if condition='isNull("QUIET")'><then><appender-ref ref="SYSLOG"/></then></if>
  </root>
</configuration>
