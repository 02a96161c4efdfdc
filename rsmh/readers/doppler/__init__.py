"""Doppler lidars that look straight up."""

from rsmh.readers.doppler import halo, networks, windcube

FORMATS = (halo.FORMAT, windcube.FORMAT, networks.CLOUDNET, networks.ARM)
