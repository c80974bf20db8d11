<template>
  <div class="player">
    <button @click="restart">Reset</button>
    <button class="play" :disabled="!running" @click="playing ? stop() : play()">
      {{ playing ? "❚❚ Pause" : "▶ Play" }}
    </button>
    <button :disabled="playing || !running" @click="ask">Step</button>
    <a class="on-phones" href="#" @click.prevent="show('.panels')">Results</a>
    <a class="on-phones" href="#" @click.prevent="show('.controls')">Settings</a>
    <span role="status">{{ status }}</span>
  </div>
</template>

<script>
// The buttons that run the model, for `Player` in page.py.
//
// A step is asked for only when the last one has been answered. So every step is drawn, and a busy
// server makes play slower. A queue at the server would in the end break the connection.
module.exports = {
  data: () => ({
    playing: false,
    timer: null,
    wanted: 0, // the steps that the server has not answered, of which it has been sent the first
  }),
  watch: {
    answered() {
      this.wanted = this.running ? Math.max(this.wanted - 1, 0) : 0;
      if (this.wanted) this.step();
      else if (this.playing) this.timer = setTimeout(this.ask, this.pause);
    },
    running(isRunning) {
      if (!isRunning) this.stop();
    },
  },
  methods: {
    ask() {
      if (++this.wanted == 1) this.step();
    },
    play() {
      this.playing = true;
      if (!this.wanted) this.ask();
    },
    stop() {
      this.playing = false;
      clearTimeout(this.timer);
    },
    restart() {
      this.stop();
      this.wanted = 0;
      this.reset();
    },
    show(part) {
      document.querySelector(part).scrollIntoView();
    },
  },
};
</script>
