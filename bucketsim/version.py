"""The installed release."""

from protocol.release import RELEASE

VERSION = RELEASE
