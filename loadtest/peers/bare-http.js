// The ceiling: the same answer from node:http alone, with no log.
import http from 'node:http';

const server = http.createServer((request, response) => {
  const body = JSON.stringify({ hello: request.url.slice('/hello/'.length) });
  response.writeHead(200, { 'Content-Type': 'application/json', 'Content-Length': Buffer.byteLength(body) });
  response.end(body);
});
server.listen(0, '127.0.0.1', () => console.log(`ready on http://127.0.0.1:${server.address().port}`));
