/** Its message is one line that names the setting, where it was given, and the fix. */
export class SettingsError extends Error {
  override readonly name = "SettingsError";
}
