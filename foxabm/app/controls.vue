<template>
  <div class="controls" :class="{ 'without-help': !showHelp }">
    <section v-for="group in groups" :key="group.title">
      <div class="heading">
        <h2>{{ group.title }}</h2>
        <button
          v-for="button in group.buttons"
          :key="button.value"
          :aria-pressed="String(button.chosen)"
          @click="want(button.key, button.value)"
        >{{ button.value }}</button>
        <template v-if="group.has_files">
          <button @click="$refs.file[0].click()">Load a scenario</button>
          <input ref="file" type="file" hidden @change="upload" />
          <button @click="download">Download scenario</button>
        </template>
        <label v-for="box in group.switches" :key="box.key" class="switch" :title="box.help">
          <input
            type="checkbox"
            role="switch"
            :checked="shown(box)"
            @change="want(box.key, $event.target.checked)"
          />
          {{ box.label }} <span class="help">{{ box.help }}</span>
        </label>
      </div>
      <p v-if="group.help" class="help">{{ group.help }}</p>
      <div class="sliders">
        <label v-for="slider in group.sliders" :key="slider.key" :title="slider.key + ': ' + slider.help">
          <span>{{ slider.label }}: <b>{{ Number(shown(slider).toPrecision(6)) }}</b></span>
          <input
            type="range"
            :aria-label="slider.label + ' (' + slider.key + ')'"
            :min="slider.low"
            :max="slider.high"
            :step="slider.step"
            :value="shown(slider)"
            @input="$set(dragged, slider.key, $event.target.valueAsNumber)"
            @change="want(slider.key, $event.target.valueAsNumber)"
          />
          <span class="help">{{ slider.help }}</span>
        </label>
      </div>
    </section>
    <label class="switch"><input v-model="showHelp" type="checkbox" /> Show help</label>
    <p class="help">To get a full report, download the scenario and run: <code>{{ command }}</code></p>
  </div>
</template>

<script>
// The panel of controls, for `ControlPanel` in controls.py.
//
// One change at a time goes to the server. Until the server answers, a control shows the value that
// the visitor wants, so a slow answer cannot undo a later key press. After the answer it shows the
// server's value, so a refused change is undone.
module.exports = {
  data: () => ({
    dragged: {}, // by key, the position of a slider that has not yet been released
    wanted: [], // the changes that the server has not answered, of which it has been sent the first
    showHelp: true,
  }),
  watch: {
    answered() {
      this.wanted.shift();
      if (this.wanted.length) this.change(this.wanted[0]);
    },
  },
  methods: {
    shown(control) {
      const latest = this.wanted.filter(change => change.key == control.key).pop();
      return control.key in this.dragged ? this.dragged[control.key] : (latest || control).value;
    },
    want(key, value) {
      this.$delete(this.dragged, key);
      const last = this.wanted.length - 1;
      if (last > 0 && this.wanted[last].key == key) this.wanted.pop(); // it is already out of date
      if (this.wanted.push({ key, value }) == 1) this.change(this.wanted[0]);
    },
    async upload(event) {
      const file = event.target.files[0];
      if (!file) return;
      const bytes = new Uint8Array(await file.slice(0, this.max_bytes).arrayBuffer());
      this.want("file", { name: file.name, content: Array.from(bytes) });
      event.target.value = ""; // so that choosing the same file again counts as a change
    },
    download() {
      const link = document.createElement("a");
      link.href = "data:application/toml," + encodeURIComponent(this.file_text);
      link.download = "scenario.toml";
      link.click();
    },
  },
};
</script>
