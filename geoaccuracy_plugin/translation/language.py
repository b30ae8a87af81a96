"""The language in force: QGIS's own, where there is a catalogue for it, and else English."""

from __future__ import annotations

import os
import re

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from .catalogue import catalogues, read_catalogue

ENGLISH = "en"
OVERRIDE = "GEOACCURACY_LANGUAGE"

_language = ENGLISH
_texts: dict[str, str] = {}


def wanted_language() -> str:
    """Such as "uk". Only the desktop knows its `translation`, which heeds `--lang`; `locale` reads the settings."""
    locale = os.environ.get(OVERRIDE) or QgsApplication.instance().translation() or QgsApplication.locale()
    return re.split(r"[-_.@]", locale)[0].lower()


def use_language(code: str) -> None:
    global _language, _texts
    _language, _texts = ENGLISH, {}
    if path := catalogues().get(code):
        try:
            _language, _texts = code, read_catalogue(path)
        except (OSError, ValueError) as error:
            QgsMessageLog.logMessage(f"The translation is not used: {error}", "GeoAccuracy", Qgis.MessageLevel.Warning)


def language() -> str:
    return _language


def translate(text: str) -> str:
    return (text and _texts.get(text)) or text
