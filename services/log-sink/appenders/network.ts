import { socketFormatOf, type SocketSettings } from '../../../shared/logging/appender-settings/socket.ts';
import type { SyslogSettings } from '../../../shared/logging/appender-settings/syslog.ts';
import { syslogFormat } from '../formats/syslog-format.ts';
import { compileTextFormat, linesOf, type TextFormat } from '../formats/text-format.ts';
import type { Appender } from './appender.ts';
import { TcpLink, type Link } from './tcp-link.ts';
import { UdpLink } from './udp-link.ts';

export async function createSocketAppender(settings: SocketSettings): Promise<Appender> {
  return sendingTo(new TcpLink(settings), await compileTextFormat(socketFormatOf(settings)));
}

export async function createSyslogAppender(settings: SyslogSettings): Promise<Appender> {
  const link = settings.protocol === 'tcp' ? new TcpLink(settings) : new UdpLink(settings);
  // The header has the time and the level.
  const { layout = '[%thread] %logger %msg%n' } = settings;
  return sendingTo(link, syslogFormat(settings, await compileTextFormat({ ...settings, layout })));
}

function sendingTo(link: Link, format: TextFormat): Appender {
  return {
    open: () => Promise.resolve(),
    append: (batches) => link.send(linesOf(batches, format)),
    close() {
      link.close();
      return Promise.resolve();
    },
  };
}
