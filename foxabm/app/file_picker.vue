<template>
  <div>
    <v-btn outlined small @click="$refs.input.click()">Load a scenario</v-btn>
    <input ref="input" type="file" hidden @change="read" />
  </div>
</template>

<script>
// A button that opens a file, for `FilePicker` in controls.py. It sends the server the file's name
// and at most `max_bytes` of its contents.
module.exports = {
  methods: {
    async read(event) {
      const file = event.target.files[0];
      if (!file) return;
      const bytes = new Uint8Array(await file.slice(0, this.max_bytes).arrayBuffer());
      this.chosen({ name: file.name, bytes: Array.from(bytes) });
      event.target.value = ""; // so that choosing the same file again counts as a change
    },
  },
};
</script>
