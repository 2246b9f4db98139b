"""The `mfotl` command: parse options, call the library, print."""
