"""Drivers of many solves."""
