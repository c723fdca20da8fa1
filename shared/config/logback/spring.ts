// Stand-ins for the files that come in Spring Boot's jar, which so many logback files include.
const FOLDER = 'org/springframework/boot/logging/logback/';
const LINE = '%d{yyyy-MM-dd HH:mm:ss.SSS} %5p --- [%t] %-40.40logger{39} : %m%n';

const DEFAULTS = ['CONSOLE', 'FILE']
  .map(
    (kind) => `<property name="${kind}_LOG_PATTERN" value="\${${kind}_LOG_PATTERN:-${LINE}}"/>
      <property name="${kind}_LOG_CHARSET" value="UTF-8"/>
      <property name="${kind}_LOG_THRESHOLD" value="\${${kind}_LOG_THRESHOLD:-TRACE}"/>`,
  )
  .join('');

const CONSOLE = `<appender name="CONSOLE" class="ConsoleAppender"><pattern>\${CONSOLE_LOG_PATTERN}</pattern></appender>`;

const FILE = `<appender name="FILE" class="RollingFileAppender">
    <file>\${LOG_FILE:-spring.log}</file>
    <pattern>\${FILE_LOG_PATTERN}</pattern>
    <rollingPolicy class="SizeAndTimeBasedRollingPolicy" maxFileSize="10MB" maxHistory="7"
      fileNamePattern="\${LOG_FILE:-spring.log}.%d{yyyy-MM-dd}.%i.gz"/>
  </appender>`;

const ROOT = '<root level="INFO"><appender-ref ref="CONSOLE"/><appender-ref ref="FILE"/></root>';

const RESOURCES = new Map([
  [`${FOLDER}defaults.xml`, DEFAULTS],
  [`${FOLDER}console-appender.xml`, CONSOLE],
  [`${FOLDER}file-appender.xml`, FILE],
  [`${FOLDER}base.xml`, DEFAULTS + CONSOLE + FILE + ROOT],
]);

/** As one line of XML. */
export function springResource(name: string): string | undefined {
  const body = RESOURCES.get(name.replace(/^\//, ''));
  return body && `<included>${body.replace(/\n\s*/g, ' ')}</included>`;
}

/** A pattern without Spring's own conversion words: its colours go, and its stack traces become plain ones. */
export function withoutSpringWords(pattern: string): string {
  const plain = pattern.replace(/%wEx\b/g, '%ex');
  if (!plain.includes('%clr(')) return plain;
  return plain.replaceAll('%clr(', '%(').replace(/\)\{(faint|red|green|yellow|blue|magenta|cyan)\}/g, ')');
}
