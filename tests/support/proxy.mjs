import { once } from "node:events";
import { createServer, request } from "node:http";
import { connect } from "node:net";

/**
 * An HTTP proxy on loopback. `routes` maps each `host:port` that it serves to another, and it refuses the rest.
 * `seen` lists all that it was asked for, with the login if there was one.
 */
export async function startProxy(routes = {}) {
  const seen = [];
  const sockets = new Set();
  function routeOf(target, { "proxy-authorization": login }) {
    seen.push(login ? `${atob(login.split(" ")[1])}@${target}` : target);
    const [host, port] = routes[target]?.split(":") ?? [];
    return host && { host, port };
  }
  const server = createServer((incoming, response) => {
    const { hostname, port, pathname, search } = new URL(incoming.url);
    const route = routeOf(`${hostname}:${port || 80}`, incoming.headers);
    if (!route) return response.writeHead(403).end();
    const { method, headers } = incoming;
    const relay = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    incoming.pipe(request({ ...route, path: pathname + search, method, headers }, relay));
  });
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  server.on("connect", ({ url, headers }, socket) => {
    const route = routeOf(url, headers);
    if (!route) return socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
    const onward = connect(route, () => socket.write("HTTP/1.1 200 OK\r\n\r\n"));
    sockets.add(onward.on("error", () => socket.destroy()));
    socket.pipe(onward).pipe(socket);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  function close() {
    server.close();
    for (const socket of sockets) socket.destroy();
  }
  return { url: `http://127.0.0.1:${server.address().port}`, seen, close };
}
