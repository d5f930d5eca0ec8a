name: Daily site

on:
  schedule:
    # UTC: after the Robert Koch-Institut's releases, of which the last comes at noon, and away from the full hour, when
    # GitHub delays or drops runs.
    - cron: "23 13 * * *"
  workflow_dispatch:
    inputs:
      accept:
        description: The id of an atlas whose new files are to be taken although they hold less
        required: false

permissions: {}

concurrency:
  group: daily-site
  cancel-in-progress: false

defaults:
  run:
    shell: bash

jobs:
  # This job reads the publishers' files, so it can write nothing to the repository.
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    permissions:
      contents: read
      pages: read
    outputs:
      deploy: ${{ steps.report.outputs.deploy }}
      healthy: ${{ steps.report.outputs.healthy }}
      built: ${{ steps.report.outputs.built }}
      stamp: ${{ steps.report.outputs.stamp }}
      artifact: ${{ steps.artifact.outputs.artifact_id }}
      # Names the artifacts: a re-run of build makes new ones, and a re-run of deploy alone finds the last.
      attempt: ${{ github.run_attempt }}
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
      - uses: actions/setup-python@5fda3b95a4ea91299a34e894583c3862153e4b97 # v7.0.0
        with:
          python-version: "3.11"
          cache: pip
      - name: Install
        run: pip install -r requirements.txt
      - id: pages
        uses: actions/configure-pages@45bfe0192ca1faeb007ade9deae92b16b8254a0d # v6.0.0
      - name: Restore the last good downloads and the last site
        uses: actions/cache@55cc8345863c7cc4c66a329aec7e433d2d1c52a9 # v6.1.0
        with:
          path: |
            .sitegen-cache
            site
          key: sitegen-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: sitegen-
      - name: Fetch the archive
        run: sitegen workflow fetch-archive
      - name: Build
        env:
          URL: ${{ steps.pages.outputs.base_url }}
          ACCEPT: ${{ inputs.accept }}
          NUMBA_CACHE_DIR: ${{ github.workspace }}/.sitegen-cache/compiled
        run: sitegen build --archive archive --url "$URL" ${ACCEPT:+--accept "$ACCEPT"}
      - name: Report
        id: report
        run: sitegen workflow report >> "$GITHUB_STEP_SUMMARY"
      - id: artifact
        if: steps.report.outputs.deploy == 'true'
        uses: actions/upload-pages-artifact@fc324d3547104276b827a68afc52ff2a11cc49c9 # v5.0.0
        with:
          name: github-pages-${{ github.run_attempt }}
          path: site
      - if: steps.report.outputs.deploy == 'true'
        uses: actions/upload-artifact@043fb46d1a93c77aae656e7c1c64a875d1fc6a0a # v7.0.1
        with:
          name: archive-${{ github.run_attempt }}
          path: archive
          retention-days: 7

  deploy:
    needs: build
    if: needs.build.outputs.deploy == 'true'
    runs-on: ubuntu-latest
    timeout-minutes: 45
    permissions:
      contents: write # the archive's branch
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
      - uses: actions/setup-python@5fda3b95a4ea91299a34e894583c3862153e4b97 # v7.0.0
        with:
          python-version: "3.11"
          cache: pip
      - name: Install
        run: pip install -r requirements.txt
      - uses: actions/download-artifact@3e5f45b2cfb9172054b4087a40e8e0b5a5461e7c # v8.0.1
        with:
          name: archive-${{ needs.build.outputs.attempt }}
          path: archive
      # Before the deploy, so that nothing is public without a record. It also stops the re-run of an old day.
      - name: Record the day
        id: record
        run: sitegen workflow push-archive
      - id: deployment
        uses: actions/deploy-pages@cd2ce8fcbc39b97be8ca5fce6e763baed58fa128 # v5.0.0
        with:
          artifact_name: github-pages-${{ needs.build.outputs.attempt }}
      - name: Check the live site, and deploy again if Pages dropped it
        env:
          GITHUB_TOKEN: ${{ github.token }}
          URL: ${{ steps.deployment.outputs.page_url }}
          STAMP: ${{ needs.build.outputs.stamp }}
          BUILT: ${{ needs.build.outputs.built }}
          ARTIFACT: ${{ needs.build.outputs.artifact }}
          COMMIT: ${{ steps.record.outputs.commit }}
        run: >-
          sitegen workflow verify --url "$URL" --stamp "$STAMP" --built "$BUILT"
          --artifact-id "$ARTIFACT" --commit "$COMMIT"
      - name: Record that it is live
        run: sitegen workflow push-archive

  finish:
    needs: [build, deploy]
    if: always()
    runs-on: ubuntu-latest
    timeout-minutes: 5
    permissions:
      actions: write
    steps:
      # GitHub disables the schedule of a public repository after 60 days without activity.
      - name: Keep the schedule enabled
        if: github.event_name == 'schedule'
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh api --method PUT "repos/$GITHUB_REPOSITORY/actions/workflows/daily.yml/enable"
      - name: End red unless every atlas is up to date
        env:
          HEALTHY: ${{ needs.build.outputs.healthy }}
        run: |
          if [ "$HEALTHY" != true ]; then
            echo "::error::An atlas could not be brought up to date, or there is no real one. See the summary."
            exit 1
          fi
