const [toggle, level, status, text, partial] = ["toggle", "level", "status", "text", "partial"].map(
  (id) => document.getElementById(id),
);
// The model was trained on unprocessed recordings.
const RAW_AUDIO = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
let stop = null;

function show(reply) {
  partial.textContent = reply.partial ?? "";
  if (reply.text) {
    text.append(Object.assign(document.createElement("p"), { dir: "auto", textContent: reply.text }));
  }
  if (reply.text || reply.partial) partial.scrollIntoView({ block: "nearest" });
}

function setState(message, action = null) {
  stop = action;
  status.textContent = message;
  toggle.textContent = action ? "Stop" : "Start";
  toggle.disabled = false;
}

async function start() {
  const microphone = await navigator.mediaDevices.getUserMedia({ audio: RAW_AUDIO });
  const context = new AudioContext();
  await context.audioWorklet.addModule("capture.js");
  const capture = new AudioWorkletNode(context, "capture", { channelCount: 1, channelCountMode: "explicit" });
  const address = new URL(location.pathname + location.search, location.href);
  address.protocol = address.protocol.replace("http", "ws");
  const socket = new WebSocket(address);
  let wasOpen = false;

  function release() {
    capture.port.onmessage = null;
    microphone.getTracks().forEach((track) => track.stop());
    if (context.state !== "closed") context.close();
    level.value = 0;
  }

  socket.onopen = () => {
    wasOpen = true;
    socket.send(JSON.stringify({ config: { sample_rate: context.sampleRate } }));
    capture.port.onmessage = ({ data }) => {
      socket.send(data);
      level.value = Math.sqrt(data.reduce((peak, sample) => Math.max(peak, sample), 0) / 32767);
    };
    context.createMediaStreamSource(microphone).connect(capture).connect(context.destination);
    setState("Listening. Words appear as you speak, or after each pause.", () => {
      release();
      socket.send('{"eof" : 1}');
    });
  };
  socket.onmessage = ({ data }) => show(JSON.parse(data));
  socket.onclose = ({ code, reason }) => {
    release();
    show({ text: partial.textContent });
    const failure = wasOpen
      ? "The connection was lost."
      : "The server is down, or refused. If it has a token, add ?token=... to this page's address.";
    setState(code === 1000 ? "Stopped." : reason || failure);
  };
}

toggle.onclick = () => {
  toggle.disabled = true;
  if (stop) stop();
  else if (!navigator.mediaDevices) setState("Browsers give the microphone only to pages on localhost or https.");
  else start().catch((error) => setState(`The microphone cannot be used: ${error.message}`));
};
