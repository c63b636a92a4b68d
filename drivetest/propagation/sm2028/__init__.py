"""The models of Report ITU-R SM.2028-2. Clauses are those of Attachment 1 to Annex 2."""
