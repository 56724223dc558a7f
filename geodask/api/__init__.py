"""The functions that `import geodask` offers. Each is loaded when it is first used."""
