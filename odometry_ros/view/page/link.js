// The connection to the node. Each frame holds the layers that changed, and must be answered.
//
// A command is lost if the connection is down, but a stop is repeated on each new one until it has arrived.
// The node sends a frame only once the last is answered. So a stop has arrived when an answer that was sent
// after it brings a new frame. The same tells whether the user's last request has arrived.

const RETRY = 1500; // ms
const SILENCE = 3000;
const CONNECTING = 10000;

export class Link {
  stopPending = false;
  answeredSinceStop = false;
  framesToConfirm = 0; // until the last request is known to have arrived

  constructor(onFrame, onLoss, onStopPending) {
    this.onFrame = onFrame;
    this.onLoss = onLoss;
    this.onStopPending = onStopPending;
    this.connect();
  }

  connect() {
    const socket = (this.socket = new WebSocket(`ws://${location.host}/link${location.search}`));
    const lose = (reason) => {
      clearTimeout(watchdog);
      socket.onopen = socket.onmessage = socket.onclose = null;
      socket.close();
      this.onLoss(reason, this.framesToConfirm > 0);
      this.framesToConfirm = 0;
      setTimeout(() => this.connect(), RETRY);
    };
    let watchdog = setTimeout(lose, CONNECTING);
    socket.onopen = () => {
      if (this.stopPending) this.send("stop");
    };
    socket.onclose = (event) => lose(event.reason);
    socket.onmessage = (event) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(lose, SILENCE);
      this.answer();
      this.onFrame(JSON.parse(event.data));
    };
  }

  send(command, values = {}) {
    if (command === "stop") {
      this.answeredSinceStop = false;
      this.setStopPending(true);
    }
    if (this.socket.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify({ do: command, ...values }));
  }

  // A command that is sent only once, so that the user must be told if it may be lost.
  request(command, values) {
    this.framesToConfirm = 2;
    this.send(command, values);
  }

  answer() {
    this.framesToConfirm = Math.max(this.framesToConfirm - 1, 0);
    if (this.answeredSinceStop) this.setStopPending(false);
    this.send("seen");
    this.answeredSinceStop = true;
  }

  setStopPending(pending) {
    if (pending === this.stopPending) return;
    this.stopPending = pending;
    this.onStopPending(pending);
  }
}
