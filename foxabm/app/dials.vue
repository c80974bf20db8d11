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
module.exports = {
  // Where the user has put sliders since the server last answered.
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
