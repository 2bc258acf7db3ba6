# Add this entry to the Universal Resolver's application.yml, in place of its own
# entries for these four methods.
uniresolver:
  drivers:
    # The resolver joins all capturing groups into the identifier, so there is just one.
    - pattern: "^(did:(?:sidetree|ion|factom|peer):.+)$"
      url: ${uniresolver_web_driver_url_didresolver:http://didresolver:8080/}
      propertiesEndpoint: "true"
      # Without these two, a signed patch or a version is dropped, and the caller
      # gets the plain document with no sign of that.
      supportsOptions: "true"
      supportsDereference: "true"
      # These need no node and no import. No did:factom can do without one.
      testIdentifiers:
        - did:sidetree:EiCA1eYmEEniZ40UxTz0GkdUOYLqpf-gDjDv2vd4M6EHFw:eyJkZWx0YSI6eyJwYXRjaGVzIjpbeyJhY3Rpb24iOiJhZGQtcHVibGljLWtleXMiLCJwdWJsaWNLZXlzIjpbeyJpZCI6ImtleS0xIiwicHVibGljS2V5SndrIjp7ImNydiI6IkVkMjU1MTkiLCJrdHkiOiJPS1AiLCJ4IjoiSHVUUFMzLU5GTE9XUjhXem52cjJLc1hmUVpZTlNXOEZZUWw4Sm9mSTE4ZyJ9LCJwdXJwb3NlcyI6WyJhdXRoZW50aWNhdGlvbiJdLCJ0eXBlIjoiSnNvbldlYktleTIwMjAifV19XSwidXBkYXRlQ29tbWl0bWVudCI6IkVpRGNrZDhpbGZkQkI2cFJwc3pxWVRRaS1mWjFIejd1X3FqMXF2X0FWVk5yZ1EifSwic3VmZml4RGF0YSI6eyJkZWx0YUhhc2giOiJFaURWTk0yTHRPbUU0T1BHOENQRWNFc2laYkoyRUI4bTRTa3lZUWVXMV9lRnJ3IiwicmVjb3ZlcnlDb21taXRtZW50IjoiRWlDN2tlYmMwZ1VQZjV3ajJlcHd2NVhfTlE3eXcwNm1jMVo3c2pqTUR2ckx2USJ9fQ
        - did:ion:EiCA1eYmEEniZ40UxTz0GkdUOYLqpf-gDjDv2vd4M6EHFw:eyJkZWx0YSI6eyJwYXRjaGVzIjpbeyJhY3Rpb24iOiJhZGQtcHVibGljLWtleXMiLCJwdWJsaWNLZXlzIjpbeyJpZCI6ImtleS0xIiwicHVibGljS2V5SndrIjp7ImNydiI6IkVkMjU1MTkiLCJrdHkiOiJPS1AiLCJ4IjoiSHVUUFMzLU5GTE9XUjhXem52cjJLc1hmUVpZTlNXOEZZUWw4Sm9mSTE4ZyJ9LCJwdXJwb3NlcyI6WyJhdXRoZW50aWNhdGlvbiJdLCJ0eXBlIjoiSnNvbldlYktleTIwMjAifV19XSwidXBkYXRlQ29tbWl0bWVudCI6IkVpRGNrZDhpbGZkQkI2cFJwc3pxWVRRaS1mWjFIejd1X3FqMXF2X0FWVk5yZ1EifSwic3VmZml4RGF0YSI6eyJkZWx0YUhhc2giOiJFaURWTk0yTHRPbUU0T1BHOENQRWNFc2laYkoyRUI4bTRTa3lZUWVXMV9lRnJ3IiwicmVjb3ZlcnlDb21taXRtZW50IjoiRWlDN2tlYmMwZ1VQZjV3ajJlcHd2NVhfTlE3eXcwNm1jMVo3c2pqTUR2ckx2USJ9fQ
        - did:peer:0z6MkrfPGJtCpFAoUHU7ZG6FQN9Kfjeoj9Ma9DpRU1DVqjwAQ
        - did:peer:2.Vz6MkuJU3TaWHMiUs6WYyGvqYuB5xqQG18VAVWMqUirjrLdeH.Ez6LSgWvGThhMdvSYJTYYk3dvZ6g1UqKh4agjcvVQb2c6kXPE
