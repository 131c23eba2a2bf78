import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["target", "bench/target", "bench/peers", ".ci/tools"] },
  js.configs.recommended,
  { files: ["static/**"], languageOptions: { globals: globals.browser } },
  { files: ["tests/**"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
