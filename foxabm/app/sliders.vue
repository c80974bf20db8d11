<template>
  <div class="dials">
    <div v-for="dial in dials" :key="dial.key" class="dial">
      <span>{{ dial.label }}: {{ Number(position(dial).toPrecision(6)) }}</span>
      <v-slider
        :value="position(dial)"
        :min="dial.low"
        :max="dial.high"
        :step="dial.step"
        :aria-label="dial.key"
        dense
        hide-details
        @input="value => $set(moved, dial.key, value)"
        @change="value => released({ key: dial.key, value })"
      />
    </div>
  </div>
</template>

<script>
// A group of sliders, for `Dials` in controls.py. A slider's label follows it while it is dragged,
// but its value is sent to the server only when it is released.
module.exports = {
  // The positions of the sliders that the user has moved since the server last answered, by key.
  data: () => ({ moved: {} }),
  watch: {
    dials() { this.moved = {}; },
    refusals() { this.moved = {}; },
  },
  methods: {
    position(dial) { return dial.key in this.moved ? this.moved[dial.key] : dial.value; },
  },
};
</script>
