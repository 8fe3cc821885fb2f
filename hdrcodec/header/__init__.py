"""The bytes of our header: a version, typed records and a checksum."""
