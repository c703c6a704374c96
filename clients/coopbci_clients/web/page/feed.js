// The line to the gateway, which mends itself.

const SILENT_MS = 5000; // the gateway speaks every second
const RETRY_MS = 1000;

// Calls `handlers[type]` with each message's body, and `handlers.lost` when the line drops.
// `handlers.opened` gets a function that sends.
export function follow(path, handlers) {
  const url = new URL(path, location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url);
  let watchdog = setTimeout(retry, SILENT_MS);

  function retry() {
    clearTimeout(watchdog);
    socket.onclose = socket.onmessage = null;
    socket.close();
    handlers.lost();
    // A room full of phones should not all come back in the same instant.
    setTimeout(() => follow(path, handlers), RETRY_MS * (0.5 + Math.random()));
  }

  socket.onopen = () => handlers.opened?.((body) => socket.send(JSON.stringify(body)));
  socket.onclose = retry;
  socket.onmessage = ({ data }) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(retry, SILENT_MS);
    const message = JSON.parse(data);
    handlers[message.type]?.(message[message.type]);
  };
}
