"""The publishers, and the file that each input becomes in the reference folder."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Publisher:
    address: str
    time_zone: str  # The day of a release is that of the publisher's own calendar.
    alternatives: tuple[str, ...] = ()  # These addresses of a file are tried if the first one fails.


GITHUB, EASTERN, BERLIN = "https://github.com", "America/New_York", "Europe/Berlin"
FRENCH_INDICATORS = "f335f9ea-86e3-4ffa-9684-93c009d5e617"

# Each is a git repository, except `spf`, which is one file.
PUBLISHERS = {
    "flusight": Publisher(f"{GITHUB}/cdcepi/FluSight-forecast-hub", EASTERN),
    "covid-hub": Publisher(f"{GITHUB}/CDCgov/covid19-forecast-hub", EASTERN),
    "rki-cases": Publisher(f"{GITHUB}/robert-koch-institut/COVID-19_7-Tage-Inzidenz_in_Deutschland", BERLIN),
    "rki-r": Publisher(f"{GITHUB}/robert-koch-institut/SARS-CoV-2-Nowcasting_und_-R-Schaetzung", BERLIN),
    "nowcast-hub": Publisher(f"{GITHUB}/KITmetricslab/hospitalization-nowcast-hub", BERLIN),
    "nowcast-study": Publisher(f"{GITHUB}/dwolffram/hospitalization-nowcast-hub-evaluation", BERLIN),
    "spf": Publisher(
        f"https://www.data.gouv.fr/fr/datasets/r/{FRENCH_INDICATORS}",
        "Europe/Paris",
        (f"https://www.data.gouv.fr/api/1/datasets/r/{FRENCH_INDICATORS}",),
    ),
}

FILES = {
    "us-flu": "vintages/us-flu.parquet",
    "us-flu-visits": "vintages/us-flu-ed-visits.parquet",
    "us-flu-ensemble": "hubs/us-flu-scores.parquet",
    "us-covid": "vintages/us-covid-hospital.parquet",
    "us-covid-ensemble": "hubs/us-covid-scores.parquet",
    "germany-cases": "vintages/germany-cases.parquet",
    "germany-admissions": "vintages/germany-admissions.parquet",
    "germany-nowcast-tasks": "hubs/germany-nowcast-tasks.parquet",
    "germany-r": "Nowcast_R_aktuell.csv",
    "france-r": "table-indicateurs-open-data-france-2023-06-30-17h59.csv",
}
