<template>
  <div class="heading">
    <label>
      Fox to follow
      <input
        :value="draft === null ? fox : draft"
        inputmode="numeric"
        size="5"
        @input="draft = $event.target.value"
        @change="send"
      />
    </label>
    <button @click="find()">Find an anxious fox</button>
  </div>
</template>

<script>
// The controls that choose a fox, for `FoxPicker` in page.py. Once a number has been sent, the box
// shows the fox that the page follows, so the two agree even if that number is refused.
module.exports = {
  data: () => ({ draft: null }),
  methods: {
    send() {
      this.follow(this.draft);
      this.draft = null;
    },
  },
};
</script>
