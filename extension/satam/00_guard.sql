\echo Use "CREATE EXTENSION satam" to load this file. \quit

