<template>
  <div>
    <v-btn outlined small @click="$refs.input.click()">Load a scenario</v-btn>
    <input ref="input" type="file" hidden @change="read" />
  </div>
</template>

<script>
module.exports = {
  methods: {
    async read(event) {
      const file = event.target.files[0];
      if (!file) return;
      const bytes = new Uint8Array(await file.slice(0, this.most_bytes).arrayBuffer());
      this.chosen({ name: file.name, bytes: Array.from(bytes) });
      event.target.value = "";
    },
  },
};
</script>
