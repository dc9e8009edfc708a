# The rules that a node's description of its API is held to.
extends: [recommended-strict]
telemetry: "off"
rules:
  # A node's default address is on loopback.
  no-server-example.com: "off"
